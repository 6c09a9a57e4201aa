import { ConfigurationError } from '../../../jobs/errors.js';
import type { Guard } from '../../generic/link.js';
import { controlRefused } from '../../generic/user-db.js';
import type { Settings } from '../../step-connection.js';
import type { SqliteLink } from '../connection/link.js';

const PADDING = /^(?:[\s;]|--.*\n|\/\*[^]*?\*\/)*(?:explain\s+(?:query\s+plan\s+)?)?/i;
const CONTROL = /^(begin|commit|end|rollback(?!\s+(?:transaction\s+)?to\b)|vacuum|attach|detach)\b/i;
/** These read, or what they set goes with the transaction. */
const HARMLESS =
  /^pragma\s+(?:\w+\.)?(?:\w+[\s;]*$|(?:(?:table|index)_\w+|foreign_key_(?:list|check)|(?:integrity|quick)_check|defer_foreign_keys|user_version|application_id|optimize)\b)/i;

export function guardOf(settings: Settings): Guard<SqliteLink> {
  if (settings.size > 0)
    throw new ConfigurationError('settings(): SQLite has none that could hold for one step. Leave it out.');
  return {
    async vet(link, text, run) {
      const head = text.replace(PADDING, '');
      const verb = CONTROL.exec(head)?.[1];
      if (verb) throw controlRefused(verb);
      if (/^pragma\b/i.test(head) && !HARMLESS.test(head)) {
        throw new ConfigurationError(
          "Inside a transaction SQLite would ignore this pragma, or let it reach towpath's own statements. Run it in a " +
            'tasklet with { transaction: false }.',
        );
      }
      if (/^create\b[^(]*\btemp/i.test(head)) link.isTainted = true;
      return run();
    },
  };
}
