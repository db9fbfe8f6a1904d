#!/usr/bin/env node
// Editors and hooks run `validate` often, and it starts a quarter sooner from a bundle of its own.
await (process.argv[2] === 'validate' ? import('./validate-alone.js') : import('./all-commands.js'));
