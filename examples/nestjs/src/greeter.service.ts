import { Injectable } from '@nestjs/common';

@Injectable()
export class GreeterService {
  greeting(name: string): string {
    return `Hello, ${name}`;
  }
}
