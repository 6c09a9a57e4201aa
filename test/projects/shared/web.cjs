// A web server's part: it starts a job by name, and has none of its code.
const { ConfigurationError, createClient } = module.require('towpath');

async function main() {
  const imported = await import('towpath');
  const client = imported.createClient();
  const wrong = await client.start('load', { batch: 'many' }).catch((error) => error);
  const { status } = await client.run('load', { batch: 2 });
  await client.close();
  const isOneCopy = imported.createClient === createClient && wrong instanceof ConfigurationError;
  console.log(JSON.stringify({ isOneCopy, wrong: wrong.message, status }));
}

main();
