import type { Command } from 'commander';

export function watchCommands(): Command[] {
  return [];
}
