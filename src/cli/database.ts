import { settingsOf } from '../client/servers/settings.js';
import { ENV_FILE, isFromEnvFile, localHome } from './env-file.js';
import type { Session } from './session.js';
import { say } from './terminal/output.js';

/** Where the rows go and who said so, without user or password. */
export async function nameDatabase({ backend, isEphemeral }: Session): Promise<string> {
  const { business, audit } = await backend.store();
  const [data, history] = [business.label, audit.label];
  const setting = settingsOf(backend.config).business?.setting;
  const origin = isEphemeral
    ? 'local and throwaway'
    : setting === undefined
      ? `local, in ${localHome()}`
      : `from ${setting}${isFromEnvFile(setting) ? ` in ${ENV_FILE}` : ''}`;
  return `${data} (${origin})${history === data ? '' : `, with its history in ${history}`}`;
}

/** For every command that writes. */
export async function sayDatabase(session: Session): Promise<void> {
  say(`Database: ${await nameDatabase(session)}`);
}
