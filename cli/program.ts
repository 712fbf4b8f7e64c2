import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';
import { printable } from '../protocol/errors.ts';
import { compileCommand } from './compile.ts';
import { convert } from './convert.ts';
import { dump } from './dump.ts';
import { FORMAT_NAMES, FORMATS } from './formats.ts';
import { listen } from './listen.ts';
import { send } from './send.ts';

const INPUT = 'the input; standard input if absent or -';

const ADDRESSES = `
Addresses:
  7000, HOST:7000, tcp://HOST:7000   a TCP socket; the host defaults to 127.0.0.1
  ./app.sock, unix:PATH              a Unix socket or a Windows pipe
  ws://HOST:7000/PATH                a WebSocket
  tls://HOST:7000, wss://HOST/PATH   the same over TLS, for send only
  /dev/ttyUSB0, COM3, serial:PATH    a serial line`;

export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)('cablegram/package.json');
  const program = new Command('cablegram')
    .description('Compile schemas; read, convert, watch and send Cablegram messages.')
    .version(version)
    .showHelpAfterError('Add --help for usage.')
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) })
    .exitOverride();

  program
    .command('compile')
    .description('write TypeScript classes for a schema or an XML Schema')
    .argument('[file]', INPUT)
    .addOption(outputOption())
    .option('--bindings <file>', 'for an XML Schema: the side file that picks containers and existing classes')
    .option('--check', 'write nothing, and fail if the output file is missing or stale')
    .action(compileCommand);

  program
    .command('dump')
    .description('show a message in any format as readable text')
    .argument('[file]', INPUT)
    .addOption(fromOption())
    .addOption(new Option('--bytes', 'explain a binary message byte by byte').conflicts('from'))
    .action(dump);

  program
    .command('convert')
    .description('write a message in another format')
    .argument('[file]', INPUT)
    .addOption(new Option('--to <format>', 'the format to write').choices(FORMAT_NAMES).makeOptionMandatory())
    .addOption(fromOption())
    .addOption(outputOption())
    .option(
      '--max-bytes <bytes>',
      'split mail into parts of this size; a %d in the output numbers a file for each',
      count,
    )
    .option('--checksum', 'give binary output a checksum, as saveFile does')
    .action(convert);

  linkCommand(program, 'listen')
    .description('show the messages that arrive at an address')
    .option('--count <messages>', 'stop after this many', count)
    .option('--origin <origins...>', 'let web pages from these origins connect to a WebSocket')
    .action(listen);

  linkCommand(program, 'send')
    .description('send a message in any format, or each one of JSON Lines, to an address')
    .argument('[file]', INPUT)
    .addOption(fromOption())
    .option('--replies <messages>', 'wait for this many messages in return, and show them', count)
    .option('--timeout <seconds>', 'how long to wait for each reply, and for progress in delivery', count, 30)
    .action(send);

  return program;
}

function linkCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .argument('<address>', 'see below')
    .addOption(
      new Option('--format <format>', 'the format of the channel').choices(Object.keys(FORMATS)).default('binary'),
    )
    .addOption(new Option('--token <secret>', 'the shared secret of a socket or WebSocket').env('CABLEGRAM_TOKEN'))
    .option('--baud <rate>', 'the speed of a serial line', count, 115_200)
    .addHelpText('after', ADDRESSES);
}

function fromOption(): Option {
  return new Option('--from <format>', 'the format to read; recognised if absent').choices(FORMAT_NAMES);
}

function outputOption(): Option {
  return new Option('-o, --output <file>', 'the output; standard output if absent or -');
}

function count(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a positive whole number.');
  return Number(text);
}
