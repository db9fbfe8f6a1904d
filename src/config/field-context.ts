import type { FieldPath, ResourceDocument } from './document.js';
import { compileExpression } from '../cel/compile.js';
import { ExpressionError } from '../cel/expression.js';
import type { Expression, ResultTypes, Vocabulary } from '../cel/expression.js';
import { withCures } from '../cel/syntax-cure.js';
import { describeLookAlike } from './yaml/pasted-text.js';
import { formatPath, type Problem } from './problem.js';
import type { SecretSource } from './schema/fields.js';
import { decodeSecret, type SecretEncoding, type SecretReader } from './secrets.js';
import { whyKeyCannotExist } from './vocabulary.js';

const CEL_STRING = /'(\\.|[^'\\])*'|"(\\.|[^"\\])*"/g;

/**
 * A field of a resource that is being compiled. It compiles the field's expressions, reads its secrets and records its
 * problems. Compiling goes on after a problem, so that one run reports them all.
 */
export class FieldContext {
  constructor(
    readonly document: ResourceDocument,
    /** The resource's label in messages: `Kind/name`. */
    readonly resource: string | undefined,
    private readonly readSecret: SecretReader,
    readonly path: FieldPath = [],
    /** The problems of the whole resource. All its contexts share this list. */
    readonly problems: Problem[] = [],
  ) {}

  at(...steps: FieldPath): FieldContext {
    return new FieldContext(this.document, this.resource, this.readSecret, [...this.path, ...steps], this.problems);
  }

  /** Builds a problem at this field without recording it, for use as a warning. */
  describe(message: string): Problem {
    const { document, resource, path } = this;
    return { ...document.locate(path), document, resource, field: formatPath(path), message };
  }

  report(message: string, names?: Pick<Problem, 'missingName' | 'unreadNames'>): void {
    this.problems.push({ ...this.describe(message), ...names });
  }

  /** Reports the second and later uses of each name in a list. */
  requireUnique(names: readonly string[], field: string): void {
    names.forEach((name, i) => {
      if (names.indexOf(name) < i) this.at(i, field).report(`"${name}" is used twice in this list`);
    });
  }

  expression<R extends keyof ResultTypes>(
    source: string,
    vocabulary: Vocabulary,
    result: R,
  ): Expression<ResultTypes[R]> {
    const compiled = compileExpression(source, vocabulary, result, whyKeyCannotExist);
    if (!Array.isArray(compiled)) return compiled;
    const lookAlike = describeLookAlike(source.replace(CEL_STRING, ''));
    for (const mistake of lookAlike ? [`not valid CEL: ${lookAlike}`] : withCures(source, compiled))
      this.report(mistake);
    const failure = new ExpressionError('the expression does not compile');
    return { source, variables: new Set(), fields: new Set(), constant: undefined, evaluate: () => failure };
  }

  optionalExpression<R extends keyof ResultTypes>(
    source: string | undefined,
    vocabulary: Vocabulary,
    result: R,
  ): Expression<ResultTypes[R]> | undefined {
    return source === undefined ? undefined : this.expression(source, vocabulary, result);
  }

  secret(source: SecretSource, encoding: SecretEncoding = 'utf8'): Buffer | undefined {
    const raw = this.readSecret(source, this.document);
    const secret = raw instanceof Buffer ? decodeSecret(raw, encoding) : raw;
    if (typeof secret !== 'string') return secret;
    this.report(secret);
    return undefined;
  }
}
