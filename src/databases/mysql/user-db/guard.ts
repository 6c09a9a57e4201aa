// A setting of MySQL's is the connection's, and no rollback takes it back. So only `.settings()` may make one.
import { ConfigurationError } from '../../../jobs/errors.js';
import type { Guard } from '../../generic/link.js';
import { controlRefused } from '../../generic/user-db.js';
import type { Settings } from '../../step-connection.js';
import { assertTransactional, targetsIn, withoutTextAndComments } from '../connection/engines.js';
import type { MysqlLink } from '../connection/link.js';
import { isPinned } from '../connection/pinned-settings.js';
import { literal } from '../speech.js';

const CONTROL =
  /^\s*(begin(?!\s+not\b)|start\s+transaction|commit|rollback(?!\s+(?:work\s+)?to\b)|xa|(?:un)?lock\s+tables?)\b/i;
const SETS = /^\s*(?:use\b|set\s+(?!statement\b)(?:(?!@[^@])|[^]*(?:@@[\w.]+|,\s*(?:\w+\s+)?\w+)\s*:?=))/i;
/** These leave nothing on the connection, unless they name a variable. */
const PLAIN = /^[\s(]*(?:select|insert|update|delete|replace|with|show|explain|savepoint|release|rollback)\b/i;
/** A statement's head says what it is and where it writes. The rest may be megabytes of values. */
const HEAD = 4000;

function assignments(settings: Settings): [string, string][] {
  return [...settings].map(([name, value]) => {
    if (!/^@?\w+$/.test(name))
      throw new ConfigurationError(
        `settings(): "${name}" is no variable of MySQL's. Write one of your own as '@name'.`,
      );
    if (isPinned(name))
      throw new ConfigurationError(`settings() cannot set ${name}, which towpath needs as it is. Leave it out.`);
    if (name.startsWith('@')) return [`${name} = ${literal(value)}`, `${name} = null`];
    const spelt = /^(true|false)$/.test(value) ? value : literal(value, true);
    return [`session ${name} = ${spelt}`, `session ${name} = ${name === 'foreign_key_checks' ? 1 : 'default'}`];
  });
}

export function guardOf(settings: Settings): Guard<MysqlLink> {
  const all = assignments(settings);
  const checked = new Set<string>();
  let isDirty = false;
  const set = (link: MysqlLink, at: 0 | 1): Promise<unknown> => link.send(`set ${all.map((both) => both[at]).join()}`);
  return {
    async apply(link) {
      isDirty = false;
      if (all.length === 0) return;
      link.isTainted = true;
      await set(link, 0);
    },
    async clear(link) {
      if (all.length === 0) return;
      await set(link, 1);
      link.isTainted = isDirty || settings.has('max_statement_time');
    },
    async vet(link, text, run) {
      const head = withoutTextAndComments(text.slice(0, HEAD));
      const verb = CONTROL.exec(head)?.[1];
      if (verb) throw controlRefused(verb);
      if (SETS.test(head)) {
        throw new ConfigurationError(
          "On MySQL, a SET or USE through ctx.db would reach towpath's own statements. Give the variable to the step's " +
            '.settings(), or run this in a tasklet with { transaction: false }.',
        );
      }
      // Into a copy, so that a table which was refused is not taken for checked.
      const seen = new Set(checked);
      await assertTransactional(link, targetsIn(head), seen);
      for (const name of seen) checked.add(name);

      const isPlain = PLAIN.test(head);
      if (!isPlain || /@|get_lock/i.test(head)) link.isTainted = isDirty = true;
      if (isPlain) return run();
      // A procedure may have set anything.
      return run().finally(async () => {
        if (link.lost ?? link.undoneBy) return;
        await link.send(link.wire.greeting.pins);
        if (all.length > 0) await set(link, 0);
      });
    },
  };
}
