// The flags that several subcommands share: how to build a file, and on which device.

import { createRequire } from 'node:module';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type CLProgram, EasyCL, TemplatedKernel } from 'easycl';
import type * as Yaml from 'yaml';

/** A template's values, by name. */
export type Values = Record<string, unknown>;

/** How to build a file. With `values`, it is a template. */
export interface BuildFlags {
  readonly options?: string;
  readonly values?: Values;
}

/** Parses one `--values name=value`. The YAML parser is loaded only here, so that other commands start faster. */
function addValue(text: string, earlier: Values = {}): Values {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write it as name=value.');
  const { parse } = createRequire(__filename)('yaml') as typeof Yaml;
  try {
    return { ...earlier, [text.slice(0, equals)]: parse(text.slice(equals + 1)) as unknown };
  } catch {
    throw new InvalidArgumentError('The value must be YAML, such as 4, float or [1, 2].');
  }
}

export function withBuildFlags(command: Command): Command {
  return command
    .option('--options <text>', 'compiler options, such as "-D N=4 -I include"')
    .option('--values <name=value>', 'treat the source as a template, with this value; repeat it for more', addValue);
}

export const deviceFlag = (): Option =>
  new Option('-d, --device <choice>', 'the device: an index, a type, or a part of its name');

export function openDevice(choice: string | undefined): EasyCL {
  return EasyCL.create({ device: choice !== undefined && /^\d+$/.test(choice) ? Number(choice) : choice });
}

export function buildFile(cl: EasyCL, path: string, { options, values }: BuildFlags): CLProgram {
  return (values ? new TemplatedKernel(cl).set(values) : cl).buildProgram(path, options);
}
