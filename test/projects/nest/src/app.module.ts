import 'reflect-metadata';
import { Injectable, Module } from '@nestjs/common';
import { IsInt, validateSync } from 'class-validator';
import { greeting } from './greeting';

class Visit {
  @IsInt() id!: number;
}

@Injectable()
export class Guard {
  faults(id: unknown): number {
    return validateSync(Object.assign(new Visit(), { id })).length;
  }
}

/** Nest finds `Guard` by the metadata of the constructor. */
@Injectable()
export class Greeter {
  constructor(private readonly guard: Guard) {}

  greet(): string {
    if (this.guard.faults(1) !== 0 || this.guard.faults('one') !== 1) throw new Error('The decorators did nothing.');
    return greeting;
  }
}

@Module({ providers: [Guard, Greeter] })
export class AppModule {}
