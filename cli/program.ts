import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';
import { printable } from '../protocol/errors.ts';
import { convert } from './convert.ts';
import { dump } from './dump.ts';
import { FORMAT_NAMES, FORMATS } from './formats.ts';
import { listen } from './listen.ts';
import { formatNamedBy } from './output-names.ts';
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
    .addOption(bindingsOption())
    .addOption(mapOption())
    .option('--check', 'write nothing, and fail if the output file is missing or stale')
    .action(async (file, options) => (await import('./compile.ts')).compileCommand(file, options));

  withInput(program.command('dump'))
    .description('show a message in any format as readable text')
    .addOption(new Option('--bytes', 'explain a binary message byte by byte').conflicts(['from', 'schema']))
    .action(dump);

  withInput(program.command('convert'))
    .description('write a message, or a document of an XML Schema, in another format')
    .addOption(
      new Option('--to <format>', "the format to write; if absent, the one that the output's extension names").choices(
        FORMAT_NAMES,
      ),
    )
    .addOption(outputOption())
    .option(
      '--max-bytes <bytes>',
      'split mail into parts of this size; a %d in the output numbers a file for each',
      count,
    )
    .option('--checksum', 'give binary output a checksum, as saveFile does')
    .action((file, options, command: Command) => {
      options.to ??= formatNamedBy(options.output);
      if (!options.to && !options.schema) command.error("error: required option '--to <format>' not specified");
      return convert(file, options);
    });

  linkCommand(program, 'listen')
    .description('show the messages that arrive at an address')
    .option('--count <messages>', 'stop after this many', count)
    .option('--origin <origins...>', 'let web pages from these origins connect to a WebSocket')
    .action(listen);

  withInput(linkCommand(program, 'send'))
    .description('send a message in any format, or each one of JSON Lines, to an address')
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

function withInput(command: Command): Command {
  return command
    .argument('[file]', INPUT)
    .addOption(new Option('--from <format>', 'the format to read; recognised if absent').choices(FORMAT_NAMES))
    .option('--schema <file>', 'an XML Schema, of which the XML that is read or written is a document')
    .addOption(bindingsOption())
    .addOption(mapOption());
}

function bindingsOption(): Option {
  return new Option('--bindings <file>', 'for an XML Schema: the side file that picks types, containers and classes');
}

function mapOption(): Option {
  const description = 'for an XML Schema: the local copy of a schemaLocation or an imported namespace; repeatable';
  return new Option('--map <location=file>', description).argParser((text, map?: Map<string, string>) => {
    const [, location, file] = /^(.+)=([^=]+)$/s.exec(text) ?? [];
    if (file === undefined) throw new InvalidArgumentError('It must be a location, then =, then a file.');
    return new Map(map).set(location, file);
  });
}

function outputOption(): Option {
  return new Option('-o, --output <file>', 'the output; standard output if absent or -');
}

function count(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a positive whole number.');
  return Number(text);
}
