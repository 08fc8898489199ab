import { type BeforeApplicationShutdown, Injectable, type OnModuleInit } from '@nestjs/common';
import { task } from 'tidework';
import { createApp, type NodeApp } from 'tidework/node';
import { GreeterService } from './greeter.service';

@Injectable()
export class JobsService implements OnModuleInit, BeforeApplicationShutdown {
  private app?: NodeApp;

  // A task is a field, so its handler reaches the injected services through `this`.
  readonly greet = task({ name: 'greet', retries: 3 }, (input: { name: string }) => this.greeter.greeting(input.name));

  constructor(private readonly greeter: GreeterService) {}

  async onModuleInit() {
    this.app = await createApp({ store: 'sqlite:.tidework/jobs.db' });
    await this.app.work({ tasks: [this.greet] });
  }

  async beforeApplicationShutdown() {
    await this.app?.close();
  }
}
