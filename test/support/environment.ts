/** This process's variables, but for those that would lead towpath to servers that the test has not started. */
export const withoutServers = () =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(DATABASE_URL|TEMPORAL_(?!CLI_PATH)|TOWPATH_(?!TEMPORAL_SOURCE))/.test(name),
    ),
  );
