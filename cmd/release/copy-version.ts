// `npm version` runs this. Helm needs the version in Chart.yaml too, and cannot read it from package.json.
import { VERSION } from '../../src/common/version.js';
import { CHART_FOLDER } from './chart.js';
import { editYaml } from './edit-yaml.js';

editYaml(`${CHART_FOLDER}/Chart.yaml`, [['version'], VERSION], [['appVersion'], VERSION]);
