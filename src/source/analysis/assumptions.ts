// Lists the axes whose ids a kernel asks for, and how it reads and writes its images. `easycl check` compares these
// with the launches that a script makes.

import { constantValue } from '../syntax/constantValue';
import {
  childrenOf,
  type Expression,
  type ExpressionOf,
  type FunctionDefinition,
  type Statement,
} from '../syntax/tree';
import { Unreadable } from '../text/Unreadable';
import type { Program } from './Program';

interface CallSite {
  /** The built-in function. */
  readonly name: string;
  /** Such as `blur.cl:3`. */
  readonly place: string;
}

/** What a kernel's calls of built-in functions assume of its launch. */
export interface Assumptions {
  /**
   * The calls that ask for an id on axis 1 or higher. Empty if the kernel calls `get_work_dim`, since it may then
   * adapt.
   */
  readonly ids: readonly (CallSite & { readonly axis: number })[];
  /** The reads and writes of each image parameter. */
  readonly images: readonly (CallSite & { readonly parameter: number })[];
}

function callsIn({ body }: FunctionDefinition): ExpressionOf<'call'>[] {
  const nodes: (Expression | Statement)[] = body instanceof Unreadable ? [] : [body];
  for (const node of nodes) for (const child of childrenOf(node)) nodes.push(child);
  return nodes.filter((node) => node.kind === 'call').sort((a, b) => a.start - b.start);
}

function siteOf({ tokens }: FunctionDefinition, { name, start }: ExpressionOf<'call'>): CallSite {
  const { file, line } = tokens[start]!.at;
  return { name, place: `${file}:${line}` };
}

export function assumptionsOf(program: Program, kernel: FunctionDefinition): Assumptions {
  const calleeOf = (name: string): FunctionDefinition | undefined => {
    const found = program.functionsNamed(name);
    return found instanceof Unreadable || found.length !== 1 || found[0]!.isOverloaded ? undefined : found[0];
  };
  const calls = new Map([[kernel, callsIn(kernel)]]);
  const ids: Assumptions['ids'][number][] = [];
  let callsGetWorkDim = false;
  // A Map's iterator also visits the entries that the loop adds, so this reaches every callee.
  for (const [caller, callsInCaller] of calls) {
    for (const call of callsInCaller) {
      const callee = calleeOf(call.name);
      if (callee && !calls.has(callee)) calls.set(callee, callsIn(callee));
      callsGetWorkDim ||= call.name === 'get_work_dim';
      const axis = /^get_(global|group|local)_id$/.test(call.name) && call.items[0] && constantValue(call.items[0]);
      if (axis) ids.push({ ...siteOf(caller, call), axis: Number(axis) });
    }
  }

  // An image cannot be assigned to a variable, so following it from parameter to parameter finds all its uses.
  const images: Assumptions['images'][number][] = [];
  kernel.parameters.forEach((image, parameter) => {
    if (image.type.kind !== 'opaque') return;
    const holders = new Map([[image, kernel]]);
    for (const [holder, caller] of holders) {
      for (const call of calls.get(caller)!) {
        const callee = calleeOf(call.name);
        call.items.forEach((item, index) => {
          if (item.kind !== 'variable' || item.variable !== holder) return;
          if (callee?.parameters[index]) holders.set(callee.parameters[index], callee);
          else if (/^(read|write)_image(f|h|i|ui)$/.test(call.name) && index === 0)
            images.push({ ...siteOf(caller, call), parameter });
        });
      }
    }
  });
  return { ids: callsGetWorkDim ? [] : ids, images };
}
