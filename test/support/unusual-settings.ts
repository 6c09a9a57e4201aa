// The engine, reader and writer suites run a second time on databases with these. See vitest.config.js.

/** Each setting that could change a result, as [the usual value, an unusual one]. */
export const SETTINGS: Record<string, [string, string]> = {
  datestyle: ['ISO,MDY', 'SQL,DMY'],
  intervalstyle: ['postgres', 'sql_standard'],
  timezone: ['UTC', 'Asia/Kathmandu'],
  timezone_abbreviations: ['Default', 'India'],
  extra_float_digits: ['1', '-3'],
  bytea_output: ['hex', 'escape'],
  xmlbinary: ['base64', 'hex'],
  xmloption: ['content', 'document'],
  search_path: ['public', 'nowhere,public,pg_catalog'],
  default_transaction_isolation: ['read committed', 'serializable'],
  default_transaction_deferrable: ['off', 'on'],
  synchronous_commit: ['on', 'off'],
  statement_timeout: ['0', '45s'],
  lock_timeout: ['0', '1min'],
  idle_in_transaction_session_timeout: ['0', '100ms'],
  transaction_timeout: ['0', '3s'],
  idle_session_timeout: ['0', '2s'],
  array_nulls: ['on', 'off'],
  standard_conforming_strings: ['on', 'off'],
  backslash_quote: ['safe_encoding', 'off'],
  transform_null_equals: ['off', 'on'],
  quote_all_identifiers: ['off', 'on'],
  gin_fuzzy_search_limit: ['0', '1'],
  exit_on_error: ['off', 'on'],
  client_min_messages: ['notice', 'log'],
  check_function_bodies: ['on', 'off'],
  default_text_search_config: ['english', 'turkish'],
  plan_cache_mode: ['auto', 'force_generic_plan'],
};

const at = (index: number) => Object.fromEntries(Object.entries(SETTINGS).map(([name, pair]) => [name, pair[index]]));
export const [USUAL, UNUSUAL] = [at(0), at(1)];
