// A "copy" is a kernel that source/rewriter/ has rewritten: with bounds checks for checked runs, to run a piece of a device
// group's launch, or both. The kernel as written is always built too.

import { roundUp } from '../../layout/arithmetic';
import { DEVICE } from '../../opencl/constants';
import { deviceProperties } from '../../opencl/devices';
import { EasyCLError } from '../../errors/EasyCLError';
import type { Steps } from '../../opencl/slowCalls';
import { PIECE_VALUES } from '../../source/rewriter/pieces';
import { type CopyKind, copyNameOf, rewriteKernels } from '../../source/rewriter/rewrite';
import { parseOptions } from '../../source/preprocess/options';
import { Unreadable } from '../../source/text/Unreadable';
import type { Builder } from './Builder';
import { BuildError } from './BuildError';
import type { Executable } from './Executable';
import { FrontEnd } from './FrontEnd';
import type { KernelParameter } from './parameters';
import { sourceRecipe } from './Recipe';
import { TranslationUnit } from './TranslationUnit';

/** The total size of a copy's arguments in bytes: the kernel's own, plus at most 8 for each that the rewriter adds. */
function copyArgumentBytes(parameters: readonly KernelParameter[], pointerBytes: number, copy: CopyKind): number {
  const forChecks = copy === 'pieces' ? 0 : 8;
  const forPieces = copy === 'checked' ? 0 : 8;
  let own = 0;
  let added = forChecks + forPieces * PIECE_VALUES.length;
  for (const { kind, size = pointerBytes, alignment = size } of parameters) {
    own = kind === 'value' ? roundUp(alignment || 1, own) + size : roundUp(pointerBytes, own) + pointerBytes;
    if (kind === 'buffer' || kind === 'local') added += forChecks + forPieces;
  }
  return roundUp(8, own) + added;
}

/**
 * Records that a kernel has no copy if the copy's arguments would exceed the device's limit. Some drivers would
 * otherwise fail the whole build, with the other kernels' copies, and others would fail only at the launch.
 */
function excludeCopiesOverArgumentLimit(
  { context: { device }, description, copies }: Executable,
  names: readonly string[],
  kind: CopyKind,
): void {
  const limit = deviceProperties(device.id).number(DEVICE.MAX_PARAMETER_SIZE);
  for (const { name, parameters } of description.kernels) {
    const bytes = copyArgumentBytes(parameters, device.addressBits / 8, kind);
    if (bytes > limit && names.includes(name))
      copies[kind].set(
        name,
        `would have ${bytes} bytes of arguments with its arrays' sizes, and the device allows ${limit}`,
      );
  }
}

/**
 * Builds the rewritten copies of the kernels `names`, and records them in `executable.copies`. The copies form a
 * separate program, which is cached by its own text. A kernel that cannot be rewritten, or whose copy does not compile,
 * gets the reason recorded instead, so this never fails a build.
 */
export function* addCopies(
  builder: Builder,
  executable: Executable,
  units: readonly TranslationUnit[],
  names: readonly string[],
  kind: CopyKind,
  keep = true,
): Steps<void> {
  const known = executable.copies[kind];
  const noun = kind === 'pieces' ? 'copy for pieces' : 'checked copy';
  const missing = (): string[] => names.filter((name) => !known.has(name));
  if (missing().length === 0) return;
  excludeCopiesOverArgumentLimit(executable, missing(), kind);
  let reason = 'was loaded from a binary, with no source';
  for (const [index, unit] of units.entries()) {
    const frontEnd = yield* FrontEnd.read(builder.context, unit, index);
    if (executable.description.hasWrongGuess) yield* frontEnd.askCompiler();
    const { parsed, preprocessed } = frontEnd;
    if (parsed instanceof Unreadable || preprocessed instanceof Unreadable) {
      reason = (parsed as Unreadable).message;
      continue;
    }
    const own = missing().filter((name) => units.length === 1 || parsed.functions.has(name));
    const { source, legend, kernels } = rewriteKernels(parsed, preprocessed, own, kind);
    for (const [name, kernel] of kernels) if (kernel instanceof Unreadable) known.set(name, kernel.message);
    if (own.every((name) => known.has(name))) continue;

    const options = { ...parseOptions(undefined), flags: `${unit.flags} -w`.trim() };
    const rewritten = new TranslationUnit([{ text: source, name: `<${unit.name}, ${kind}>`, folder: '' }], options);
    try {
      const { executable: copies } = yield* builder.build({ ...sourceRecipe(rewritten), isCopy: true }, { keep });
      for (const [name, signature] of kernels) {
        const symbol = copyNameOf(name, kind);
        if (signature instanceof Unreadable || known.has(name) || !copies.kernelNames.includes(symbol)) continue;
        known.set(name, { executable: copies.hold(), symbol, legend, ...signature });
      }
      reason = `has a ${noun} that the driver cannot create`;
    } catch (error) {
      const isTooLarge = error instanceof EasyCLError && error.code === 'LIMIT_EXCEEDED';
      if (!(error instanceof BuildError) && !isTooLarge) throw error;
      const diagnostics = error instanceof BuildError ? error.diagnostics : [];
      const firstError = diagnostics.find(({ severity }) => severity === 'error');
      const problem = firstError?.text ?? (isTooLarge ? "it is over the device's limits" : 'no reason given');
      reason = `has a ${noun} that does not compile (${problem})`;
    }
  }
  for (const name of missing()) known.set(name, reason);
}
