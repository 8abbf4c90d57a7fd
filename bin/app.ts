import { runApp } from '../lib/infra/app';

runApp();
