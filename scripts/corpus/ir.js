// Reads what LLVM's optimised IR says of pointer parameters.

function splitList(text) {
  const items = [''];
  let depth = 0;
  for (const character of text) {
    if ('([{<'.includes(character)) depth++;
    else if (')]}>'.includes(character) && depth-- === 0) break;
    if (character === ',' && depth === 0) items.push('');
    else items[items.length - 1] += character;
  }
  return items.filter(Boolean);
}

const valuesIn = (text) => text.match(/%[\w.]+/g) ?? [];

export function functionsIn(ir) {
  const found = [...ir.matchAll(/^define ([^@\n]*)@([\w.]+)\((.*)\n([^]*?)^}/gm)];
  return new Map(
    found.map(([, head, name, list, body]) => [
      name,
      { isKernel: head.includes('spir_kernel'), parameters: splitList(list), lines: body.split('\n') },
    ]),
  );
}

/** Clang infers these from the code. It gives neither for a mere `const`. */
export const isProvedReadOnly = (parameter) => /\b(readonly|readnone)\b/.test(parameter);

/** The first instruction that could write through a parameter or let it escape. Clang gives up at built-ins such as vload. */
export function possibleWrite(functions, name, index) {
  const { parameters, lines } = functions.get(name);
  const derived = new Set([valuesIn(parameters[index]).at(-1)]);
  for (const value of derived) {
    for (const line of lines.filter((each) => valuesIn(each.replace(/^\s*%\S+ =/, '')).includes(value))) {
      const [, result, operation] = /^\s*(?:(%\S+) = )?(\w+)/.exec(line);
      const [, callee, list] = /\bcall [^@]*@([\w.]+)\((.*)/.exec(line) ?? [];
      const onlyReads = (argument, at) =>
        !valuesIn(argument).includes(value) ||
        (functions.has(callee)
          ? !possibleWrite(functions, callee, at)
          : /^(_Z\d+vload|llvm\.memcpy)/.test(callee) && at === 1);
      if (/^(getelementptr|bitcast|addrspacecast|phi|select)$/.test(operation)) derived.add(result);
      else if (callee ? !splitList(list).every(onlyReads) : !/^(load|icmp)$/.test(operation)) return line.trim();
    }
  }
  return undefined;
}
