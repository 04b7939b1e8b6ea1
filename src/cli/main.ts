#!/usr/bin/env node
// The `easycl` command, which is built on the library's public API. Each subcommand is a file of this folder, or a
// subfolder that starts at its command.ts. buildFlags.ts has the flags that several share, and output.ts prints tables
// and errors.

import { Command } from 'commander';
import { cacheCommand } from './cache';
import { checkCommand } from './check/command';
import { devicesCommand } from './devices';
import { doctorChildCommand, doctorCommand } from './doctor/command';
import { infoCommand } from './info';
import { fail } from './output';
import { typesCommand } from './types/command';
import { warmupCommand } from './warmup/command';

// A closed pipe is no error: a reader such as `head` may stop early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => error.code === 'EPIPE' || fail(error));

new Command('easycl')
  .description('Inspect OpenCL devices, check kernels, and manage the binary cache.')
  .enablePositionalOptions()
  .addCommand(devicesCommand())
  .addCommand(infoCommand())
  .addCommand(warmupCommand())
  .addCommand(cacheCommand())
  .addCommand(typesCommand())
  .addCommand(checkCommand())
  .addCommand(doctorCommand())
  .addCommand(doctorChildCommand(), { hidden: true })
  .parseAsync()
  .catch(fail);
