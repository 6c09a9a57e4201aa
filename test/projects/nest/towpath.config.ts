import { NestFactory } from '@nestjs/core';
import { defineConfig, defineJob, ServicesContext } from 'towpath';
import { AppModule, Greeter } from '@app/app.module';
import { jobs } from '@app/jobs';

async function services({ onDispose }: ServicesContext) {
  const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
  onDispose(() => app.close());
  return { greeter: app.get(Greeter) };
}

declare module 'towpath' {
  interface Register {
    services: Awaited<ReturnType<typeof services>>;
  }
}

const greet = defineJob('greet').step('greet', (step) =>
  step.execute(({ log, services }) => log.info(services.greeter.greet())),
);

export default defineConfig({ jobs: [...jobs, greet], services });
