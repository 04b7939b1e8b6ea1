import { alignmentOf, type CType, innermost, pointeeOf } from '../syntax/CType';
import { type Expression, type ExpressionOf, rootVariable, type Span, type Variable } from '../syntax/tree';
import { addressOf, type Output, spaceBitsOf, spaceOf, STATE } from './Output';

/** Rewritten code, and an expression for the bounds of the array that it points into, which is good right after the code has run. */
export interface Bounded {
  readonly code: string;
  readonly bounds: string;
}

/** Rewrites the expressions that are not pointer arithmetic. */
export interface Values {
  value(expression: Expression): string;
  /** `expression` with its children rewritten, except for those that are given a replacement. */
  replacing(expression: Expression, ...replacements: (readonly [child: Span, replacement: string])[]): string;
}

const NO_BOUNDS = '((ulong2)(0, EASYCL_NO_ARRAY))';

/** The memory that a member or a lane is a part of. */
export function wholeOf(part: Expression): Expression {
  while (part.kind === 'member' || part.kind === 'swizzle') part = part.operand;
  return part;
}

function isNull(value: Expression): boolean {
  return value.kind === 'cast' ? isNull(value.operand) : value.kind === 'integer' && value.value === 0n;
}

/** Whether an lvalue is, or a pointer is spelled as, a part of a union. */
function isInUnion(part: Expression): boolean {
  if (part.kind === 'binary') return isInUnion(part.left);
  if (part.kind !== 'member' && part.kind !== 'dereference' && part.kind !== 'address') return false;
  const { type } = part.operand;
  return (type.kind === 'composite' && type.composite.isUnion) || isInUnion(part.operand);
}

function holdsPointer(type: CType): boolean {
  const inner = innermost(type);
  return inner.kind === 'composite'
    ? inner.composite.fields.some(({ type }) => holdsPointer(type))
    : inner.kind === 'pointer';
}

/**
 * Follows each pointer in one function back to its array. A pointer variable gets a second variable for its bounds. A pointer
 * that passes through memory or an integer loses that link, so its array is remembered when it leaves and looked up when it is back.
 */
export class Pointers {
  /** The variables that hold bounds, other than parameters'. They are declared at the top of the function. */
  readonly declarations: string[] = [];
  private readonly boundsNames = new Map<Variable, string>();

  constructor(
    private readonly output: Output,
    private readonly values: Values,
  ) {}

  /** The name of a pointer variable's bounds; undefined if the variable can change other than by its name. */
  boundsVariableOf(variable: Variable): string | undefined {
    if (variable.type.kind !== 'pointer' || variable.isAddressTaken || variable.isLasting) return undefined;
    if (!this.boundsNames.has(variable)) this.boundsNames.set(variable, this.newBounds());
    return this.boundsNames.get(variable);
  }

  /** A statement that takes note of `bounds` for a variable, or for a pointer in memory if there is none. */
  keep(variable: Variable | undefined, bounds: string): string {
    const name = variable && this.boundsVariableOf(variable);
    return name ? `${name} = ${bounds};` : `easycl__remember(${STATE}, (${bounds}));`;
  }

  /** `value` as `type`, with its bounds kept for `variable`. */
  keeping(variable: Variable | undefined, value: Expression, type = this.output.typeOf(value)): string {
    if (isNull(value) && !variable) return this.output.text(value);
    const { code, bounds } = this.of(value);
    return this.then(type, code, () => this.keep(variable, bounds));
  }

  /** For a function's `return`. */
  returning(value: Expression): string {
    if (isNull(value)) return this.output.text(value);
    const { code, bounds } = this.of(value);
    return this.then(this.output.typeOf(value), code, () => `${STATE}->returned = ${bounds};`);
  }

  /** A pointer, or an array that stands for one. */
  of(pointer: Expression): Bounded {
    const { output, values } = this;
    if (isNull(pointer)) return { code: output.text(pointer), bounds: NO_BOUNDS };
    if (pointer.type.kind === 'array') return this.place(pointer);
    switch (pointer.kind) {
      case 'variable': {
        const bounds = this.boundsVariableOf(pointer.variable);
        return bounds ? { code: output.text(pointer), bounds } : this.loaded(pointer);
      }
      case 'address':
        return this.address(pointer);
      case 'binary':
        return this.binary(pointer);
      case 'cast': {
        if (!pointeeOf(pointer.operand.type)) return this.lookedUp(pointer);
        const { code, bounds } = this.of(pointer.operand);
        return { code: values.replacing(pointer, [pointer.operand, `(${code})`]), bounds };
      }
      case 'assignment': {
        const variable = pointer.left.kind === 'variable' ? pointer.left.variable : undefined;
        const bounds = variable && this.boundsVariableOf(variable);
        return bounds ? { code: values.value(pointer), bounds } : this.loaded(pointer, pointer.left);
      }
      case 'choice':
        return this.fromEither(pointer, [pointer.left, pointer.right]);
      case 'statements':
        return this.fromEither(pointer, [pointer.result!]);
      case 'call':
        return this.settingBounds(pointer, () => `${STATE}->returned`);
      case 'constant':
        // A string, which is in constant memory.
        return this.settingBounds(pointer, (name) => {
          const bytes = `sizeof(${output.text(pointer)})`;
          return `EASYCL_BOUNDS(EASYCL_CONSTANT_ADDRESS(${name}), ${bytes}, EASYCL_NO_ARRAY)`;
        });
      default:
        return this.loaded(pointer);
    }
  }

  /** Declares `name` to hold `pointer` for an access. */
  declare(name: string, pointer: Expression): string {
    const base = pointer.kind === 'binary' ? pointer.left : pointer;
    const lane = pointeeOf(base.type);
    // A subscript of a vector has a pointer that the source does not spell.
    const isLanes = base.kind === 'address' && lane !== base.operand.type && lane?.kind === 'numeric';
    const type = isLanes ? `${lane.space ?? ''} ${lane.numeric.name} *` : this.output.typeOf(pointer);
    if (!isInUnion(pointer)) return `${type} ${name};`;
    // Through a plain pointer, the compiler would assume that members of different types do not overlap.
    return `typedef __typeof__(*(${type})0) __attribute__((may_alias)) ${name}_type; ${name}_type *${name};`;
  }

  /** The pointers in a `local` or `constant` struct may lead to arrays that this work-item has not remembered. */
  refuseForeignStruct(value: Expression): void {
    const { type } = value;
    if (type.kind === 'composite' && /local|constant/.test(spaceOf(type)) && holdsPointer(type))
      this.output.refuse(value, 'loads a pointer whose array cannot be told');
  }

  /** An lvalue, which is not accessed, with the bounds of the array that it lies in. */
  place(lvalue: Expression): Bounded {
    const { output } = this;
    if (lvalue.kind === 'variable') return { code: lvalue.variable.name, bounds: output.boundsOf(lvalue.variable) };
    if (lvalue.kind === 'dereference') {
      const { code, bounds } = this.of(lvalue.operand);
      return { code: `(*(${code}))`, bounds };
    }
    if (lvalue.kind !== 'member') return output.refuse(lvalue, 'indexes a value that is in no variable');
    // A pointer to such an array would claim an alignment that the array lacks.
    if (
      lvalue.type.kind === 'array' &&
      (alignmentOf(lvalue.operand.type) ?? Infinity) < (alignmentOf(lvalue.type) ?? 0)
    )
      output.refuse(lvalue, 'indexes an array in a packed struct');
    const { code, bounds } = this.place(lvalue.operand);
    return { code: code + this.selectorOf(lvalue), bounds };
  }

  /** As `.x`, for a member or a swizzle. Its name is its last token but for brackets. */
  selectorOf({ end }: Span): string {
    const { tokens } = this.output;
    while (tokens[end - 1]!.text === ')') end--;
    return `.${tokens[end - 1]!.text}`;
  }

  private address(pointer: Expression & { operand: Expression }): Bounded {
    const { operand, type } = pointer;
    const { code, bounds } = this.place(operand);
    const lane = pointeeOf(type)!;
    // The parser reads `v[k]` on a vector as a subscript of a pointer to its lanes.
    if (lane === operand.type || lane.kind !== 'numeric') return { code: `(&${code})`, bounds };
    return { code: `((${lane.space ?? ''} ${lane.numeric.name} *)&${code})`, bounds };
  }

  private binary({ operator, left, right }: ExpressionOf<'binary'>): Bounded {
    const isComma = operator === ',';
    const { code, bounds } = this.of(isComma ? right : left);
    const other = this.values.value(isComma ? left : right);
    return { code: isComma ? `((${other}), (${code}))` : `((${code}) ${operator} (${other}))`, bounds };
  }

  private fromEither(pointer: Expression, arms: readonly Expression[]): Bounded {
    const name = this.newBounds();
    const edits = arms
      .filter((arm) => !isNull(arm))
      .map((arm) => {
        const { code, bounds } = this.of(arm);
        return [arm, this.then(this.output.typeOf(arm), code, () => `${name} = ${bounds};`)] as const;
      });
    return { code: `(${name} = ${NO_BOUNDS}, ${this.values.replacing(pointer, ...edits)})`, bounds: name };
  }

  /** A pointer from the memory `source`. Only this work-item's own stores are remembered. */
  private loaded(pointer: Expression, source = pointer): Bounded {
    const pointee = pointeeOf(pointer.type);
    if (!pointee) return this.output.refuse(pointer, 'has a pointer of unknown type');
    const isString = spaceOf(pointee) === 'constant' && pointee.kind === 'numeric' && pointee.numeric.name === 'char';
    if (spaceOf(source.type) !== 'private' || rootVariable(source)?.isLasting || isString)
      this.output.refuse(pointer, 'loads a pointer whose array cannot be told');
    return this.lookedUp(pointer);
  }

  private lookedUp(pointer: Expression): Bounded {
    const pointee = pointeeOf(pointer.type) as CType;
    this.output.looksUpPointers = true;
    return this.settingBounds(
      pointer,
      (name) => `easycl__find(${STATE}, ${addressOf(name, pointee)}, ${spaceBitsOf(pointee)})`,
    );
  }

  /** `boundsOf` gets the name of the pointer's value. */
  private settingBounds(pointer: Expression, boundsOf: (name: string) => string): Bounded {
    const bounds = this.newBounds();
    const code = this.then(
      this.output.typeOf(pointer),
      this.values.value(pointer),
      (name) => `${bounds} = ${boundsOf(name)};`,
    );
    return { code, bounds };
  }

  /** An expression with the value of `code`, which runs a statement after it. */
  private then(type: string, code: string, statement: (name: string) => string): string {
    const name = this.output.newName();
    return `({ ${type} ${name} = (${code}); ${statement(name)} ${name}; })`;
  }

  private newBounds(): string {
    const name = this.output.newName();
    this.declarations.push(`ulong2 ${name} = ${NO_BOUNDS};`);
    return name;
  }
}
