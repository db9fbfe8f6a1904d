/**
 * Locates a file that is not code, such as a Lua script, by its path below `src`. The build copies these files to
 * `dist`, and writes the code one folder below it, as this file is below `src`.
 */
export function assetUrl(path: string): URL {
  return new URL(`../${path}`, import.meta.url);
}
