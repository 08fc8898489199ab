import { Controller, Get, Module, Query } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { GreeterService } from './greeter.service';
import { JobsService } from './jobs.service';

@Controller()
class GreetController {
  constructor(private readonly jobs: JobsService) {}

  @Get()
  async greet(@Query('name') name = 'tide') {
    const job = await this.jobs.greet.delay({ name });
    return { greeting: await job.result() };
  }
}

@Module({ controllers: [GreetController], providers: [GreeterService, JobsService] })
class AppModule {}

NestFactory.create(AppModule).then(async (server) => {
  await server.enableShutdownHooks().listen(process.env.PORT ?? 3000, '127.0.0.1');
  console.log(await server.getUrl());
});
