#!/usr/bin/env node
import { Command } from 'commander';
import { cacheCommand } from './cache';
import { devicesCommand } from './devices';
import { infoCommand } from './info';
import { fail } from './output';
import { warmupCommand } from './warmup';

// A reader such as head may stop early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => error.code === 'EPIPE' || fail(error));

new Command('easycl')
  .description('Inspect OpenCL devices and kernels, and manage the binary cache.')
  .enablePositionalOptions()
  .addCommand(devicesCommand())
  .addCommand(infoCommand())
  .addCommand(warmupCommand())
  .addCommand(cacheCommand())
  .parseAsync()
  .catch(fail);
