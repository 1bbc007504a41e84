import { follow } from './remedy.js';
import { SERVERS } from './servers.js';

follow(SERVERS);
