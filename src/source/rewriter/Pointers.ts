// Tracks, in the generated code, the bounds of the array that each pointer points into. A pointer variable gets a
// second variable for its bounds, which every assignment updates. A pointer that is stored in memory or cast to an
// integer loses that link. So its bounds go into a table in the work-item's state (`easycl__remember`), and are looked
// up by address when the pointer is loaded again (`easycl__find`).

import { alignmentOf, type CType, innermost, pointeeOf } from '../syntax/CType';
import { type Expression, type ExpressionOf, rootVariable, type Span, type Variable } from '../syntax/tree';
import { addressOf, type Output, spaceBitsOf, spaceOf, STATE } from './Output';

/** The rewritten code for a pointer, and code for its array's bounds. `bounds` is valid right after `code` has run. */
export interface BoundedPointer {
  readonly code: string;
  readonly bounds: string;
}

/** Rewrites all other expressions. BodyRewriter implements it. */
export interface ExpressionRewriter {
  value(expression: Expression): string;
  /** `expression` with its children rewritten, except for those that are given a replacement. */
  replacing(expression: Expression, ...replacements: (readonly [child: Span, replacement: string])[]): string;
}

const NO_BOUNDS = '((ulong2)(0, EASYCL_NO_ARRAY))';

/** The struct or vector that a member or a lane belongs to, through all levels: `p[i]` for `p[i].position.x`. */
export function containerOf(part: Expression): Expression {
  while (part.kind === 'member' || part.kind === 'swizzle') part = part.operand;
  return part;
}

function isNull(value: Expression): boolean {
  return value.kind === 'cast' ? isNull(value.operand) : value.kind === 'integer' && value.value === 0n;
}

/** Whether the expression goes through a member of a union. */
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

export class Pointers {
  /** The variables that hold bounds, other than parameters'. They are declared at the top of the function. */
  readonly declarations: string[] = [];
  private readonly boundsNames = new Map<Variable, string>();

  constructor(
    private readonly output: Output,
    private readonly values: ExpressionRewriter,
  ) {}

  /** The name of the variable for a pointer variable's bounds. Undefined if the pointer can change through memory. */
  boundsVariableOf(variable: Variable): string | undefined {
    if (variable.type.kind !== 'pointer' || variable.isAddressTaken || variable.isStatic) return undefined;
    if (!this.boundsNames.has(variable)) this.boundsNames.set(variable, this.newBounds());
    return this.boundsNames.get(variable);
  }

  /** A statement that saves `bounds`: in the bounds variable of `variable`, or else in the work-item's table. */
  saveBounds(variable: Variable | undefined, bounds: string): string {
    const name = variable && this.boundsVariableOf(variable);
    return name ? `${name} = ${bounds};` : `easycl__remember(${STATE}, (${bounds}));`;
  }

  /** Code for the pointer `value` as `type`, which also saves its bounds for `variable`. */
  savingBounds(variable: Variable | undefined, value: Expression, type = this.output.typeOf(value)): string {
    if (isNull(value) && !variable) return this.output.text(value);
    const { code, bounds } = this.of(value);
    return this.followedBy(type, code, () => this.saveBounds(variable, bounds));
  }

  /** Code for a returned pointer, which also passes its bounds to the caller through the work-item's state. */
  returning(value: Expression): string {
    if (isNull(value)) return this.output.text(value);
    const { code, bounds } = this.of(value);
    return this.followedBy(this.output.typeOf(value), code, () => `${STATE}->returned = ${bounds};`);
  }

  /** Rewrites a pointer, or an array that decays to one, and finds its bounds. */
  of(pointer: Expression): BoundedPointer {
    const { output, values } = this;
    if (isNull(pointer)) return { code: output.text(pointer), bounds: NO_BOUNDS };
    if (pointer.type.kind === 'array') return this.lvalue(pointer);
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

  /** Code that declares the temporary `name`, with the type of `pointer`. */
  declare(name: string, pointer: Expression): string {
    const base = pointer.kind === 'binary' ? pointer.left : pointer;
    const lane = pointeeOf(base.type);
    // For `v[k]` on a vector, the parser made up the pointer, so there is no source text to take its type from.
    const isLanes = base.kind === 'address' && lane !== base.operand.type && lane?.kind === 'numeric';
    const type = isLanes ? `${lane.space ?? ''} ${lane.numeric.name} *` : this.output.typeOf(pointer);
    if (!isInUnion(pointer)) return `${type} ${name};`;
    // Through a plain pointer, the compiler would assume that members of different types do not overlap.
    return `typedef __typeof__(*(${type})0) __attribute__((may_alias)) ${name}_type; ${name}_type *${name};`;
  }

  /**
   * Refuses a `local` or `constant` struct with pointers, which may point into arrays that are not in this work-item's
   * table.
   */
  refuseSharedStructWithPointers(value: Expression): void {
    const { type } = value;
    if (type.kind === 'composite' && /local|constant/.test(spaceOf(type)) && holdsPointer(type))
      this.output.refuse(value, 'loads a pointer whose array cannot be told');
  }

  /** Rewrites an lvalue without accessing it, and finds the bounds of the array that it lies in. */
  lvalue(lvalue: Expression): BoundedPointer {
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
    const { code, bounds } = this.lvalue(lvalue.operand);
    return { code: code + this.selectorOf(lvalue), bounds };
  }

  /** The `.x` of a member or a swizzle. The name is the last token, apart from closing parentheses. */
  selectorOf({ end }: Span): string {
    const { tokens } = this.output;
    while (tokens[end - 1]!.text === ')') end--;
    return `.${tokens[end - 1]!.text}`;
  }

  private address(pointer: Expression & { operand: Expression }): BoundedPointer {
    const { operand, type } = pointer;
    const { code, bounds } = this.lvalue(operand);
    const lane = pointeeOf(type)!;
    // The parser reads `v[k]` on a vector as a subscript of a pointer to its lanes.
    if (lane === operand.type || lane.kind !== 'numeric') return { code: `(&${code})`, bounds };
    return { code: `((${lane.space ?? ''} ${lane.numeric.name} *)&${code})`, bounds };
  }

  private binary({ operator, left, right }: ExpressionOf<'binary'>): BoundedPointer {
    const isComma = operator === ',';
    const { code, bounds } = this.of(isComma ? right : left);
    const other = this.values.value(isComma ? left : right);
    return { code: isComma ? `((${other}), (${code}))` : `((${code}) ${operator} (${other}))`, bounds };
  }

  /** For `?:` or a statement expression. Whichever of `arms` gives the value also sets the bounds. */
  private fromEither(pointer: Expression, arms: readonly Expression[]): BoundedPointer {
    const name = this.newBounds();
    const edits = arms
      .filter((arm) => !isNull(arm))
      .map((arm) => {
        const { code, bounds } = this.of(arm);
        return [arm, this.followedBy(this.output.typeOf(arm), code, () => `${name} = ${bounds};`)] as const;
      });
    return { code: `(${name} = ${NO_BOUNDS}, ${this.values.replacing(pointer, ...edits)})`, bounds: name };
  }

  /**
   * A pointer that is loaded from `source`. That must be private memory, since the table has only this work-item's
   * stores.
   */
  private loaded(pointer: Expression, source = pointer): BoundedPointer {
    const pointee = pointeeOf(pointer.type);
    if (!pointee) return this.output.refuse(pointer, 'has a pointer of unknown type');
    const isString = spaceOf(pointee) === 'constant' && pointee.kind === 'numeric' && pointee.numeric.name === 'char';
    if (spaceOf(source.type) !== 'private' || rootVariable(source)?.isStatic || isString)
      this.output.refuse(pointer, 'loads a pointer whose array cannot be told');
    return this.lookedUp(pointer);
  }

  private lookedUp(pointer: Expression): BoundedPointer {
    const pointee = pointeeOf(pointer.type) as CType;
    this.output.looksUpPointers = true;
    return this.settingBounds(
      pointer,
      (name) => `easycl__find(${STATE}, ${addressOf(name, pointee)}, ${spaceBitsOf(pointee)})`,
    );
  }

  /**
   * Evaluates `pointer`, then sets a new bounds variable to `boundsOf(name)`, where `name` holds the pointer's value.
   */
  private settingBounds(pointer: Expression, boundsOf: (name: string) => string): BoundedPointer {
    const bounds = this.newBounds();
    const code = this.followedBy(
      this.output.typeOf(pointer),
      this.values.value(pointer),
      (name) => `${bounds} = ${boundsOf(name)};`,
    );
    return { code, bounds };
  }

  /** An expression that evaluates `code`, runs `statement`, and has the value of `code`. */
  private followedBy(type: string, code: string, statement: (name: string) => string): string {
    const name = this.output.newName();
    return `({ ${type} ${name} = (${code}); ${statement(name)} ${name}; })`;
  }

  private newBounds(): string {
    const name = this.output.newName();
    this.declarations.push(`ulong2 ${name} = ${NO_BOUNDS};`);
    return name;
  }
}
