# docs/releasing.md says how to make a release, and what it publishes.
name: Release

on:
  push:
    tags: ['v[0-9]*']

permissions:
  contents: read

concurrency: release-${{ github.ref }}

env:
  REGISTRY: ghcr.io

jobs:
  ci:
    uses: ./.github/workflows/ci.yaml

  publish:
    needs: ci
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    permissions:
      contents: read
      packages: write
    outputs:
      release: ${{ steps.release.outputs.release }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
          package-manager-cache: false
      - uses: azure/setup-helm@9bc31f4ebc9c6b171d7bfbaa5d006ae7abdb4310 # v5.0.1
        with:
          version: v4.2.0
      - name: Log in to the registry
        env:
          TOKEN: ${{ github.token }}
        run: |
          podman login "$REGISTRY" --username "$GITHUB_ACTOR" --password-stdin <<< "$TOKEN"
          helm registry login "$REGISTRY" --username "$GITHUB_ACTOR" --password-stdin <<< "$TOKEN"
      - name: Push the image and the chart
        id: release
        run: |
          npm run release -- "$REGISTRY/$GITHUB_REPOSITORY" \
            --tag "$GITHUB_REF_NAME" --source "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          echo "release=$(jq --compact-output . release/release.json)" >> "$GITHUB_OUTPUT"
      - uses: actions/upload-artifact@bbbca2ddaa5d8feaa63e36b76fdaad77386f024f # v7.0.0
        with:
          name: release
          path: release
          if-no-files-found: error

  # This job runs none of the project's code or libraries, so they never hold the right to sign.
  attest:
    needs: publish
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
      id-token: write
      attestations: write
    env:
      VERSION: ${{ fromJSON(needs.publish.outputs.release).version }}
    steps:
      - uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          name: release
          path: release
      - name: Sign the provenance of the image
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-name: ${{ fromJSON(needs.publish.outputs.release).image.name }}
          subject-digest: ${{ fromJSON(needs.publish.outputs.release).image.digest }}
      - name: Sign the provenance of the chart
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-name: ${{ fromJSON(needs.publish.outputs.release).chart.name }}
          subject-digest: ${{ fromJSON(needs.publish.outputs.release).chart.digest }}
      - name: Sign the provenance of the files
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-checksums: release/SHA256SUMS
      - name: Sign the SBOM of the image
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-name: ${{ fromJSON(needs.publish.outputs.release).image.name }}
          subject-digest: ${{ fromJSON(needs.publish.outputs.release).image.digest }}
          sbom-path: release/tollgate-${{ env.VERSION }}.cdx.json
      - name: Sign the SBOM of the npm tarball
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-path: release/tollgate-${{ env.VERSION }}.tgz
          sbom-path: release/tollgate-${{ env.VERSION }}.cdx.json
      - name: Publish the files
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          CHART: ${{ fromJSON(needs.publish.outputs.release).chart.name }}
        run: |
          url=$GITHUB_SERVER_URL/$GH_REPO
          cat > notes.md <<NOTES
          Read the [upgrade steps]($url/blob/$GITHUB_REF_NAME/docs/upgrading.md) first.

              helm install tollgate oci://$CHART --version $VERSION

          For the command alone, download the tarball below, and run:

              npm install --global ./tollgate-$VERSION.tgz
          NOTES
          flags=(--verify-tag --title "Tollgate $VERSION" --notes-file notes.md)
          [[ $VERSION != *-* ]] || flags+=(--prerelease)
          gh release create "$GITHUB_REF_NAME" release/* "${flags[@]}"
