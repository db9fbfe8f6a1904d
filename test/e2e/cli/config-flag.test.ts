import { describe, expect, it } from 'vitest';
import { runCli } from '../../support/index.js';

const [POLICY, TESTS] = ['src/config/starter/policy.yaml', 'src/config/starter/policy.test.yaml'];

describe.each(['validate', 'test'])('tollgate %s', (command) => {
  it('takes --config, repeated or beside arguments', async () => {
    expect(await runCli([command, '--config', POLICY, '--config', TESTS])).toMatchObject({ code: 0 });
    expect(await runCli([command, '--config', POLICY, TESTS])).toMatchObject({ code: 0 });
  });

  it('takes TOLLGATE_CONFIG only if the command line names no path', async () => {
    const env = { TOLLGATE_CONFIG: 'absent.yaml' };
    expect((await runCli([command], { env })).stderr).toContain('absent.yaml');
    expect(await runCli([command, POLICY, TESTS], { env })).toMatchObject({ code: 0 });
  });

  it('says how to give a path', async () => {
    expect(await runCli([command])).toMatchObject({ code: 1, stderr: expect.stringContaining('--config') });
  });
});
