package dev.biopair.proxy;

import dev.biopair.proxy.cli.ClientCommand;
import dev.biopair.proxy.cli.Durations;
import dev.biopair.proxy.cli.ServerCommand;
import dev.biopair.proxy.keys.Ciphers;
import dev.biopair.proxy.keys.ServerNames;
import dev.biopair.proxy.keys.TlsVersion;
import dev.biopair.proxy.net.Address;
import dev.biopair.proxy.net.Endpoint;
import dev.biopair.proxy.relay.Framing;
import dev.biopair.proxy.report.Log;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Properties;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.TypeConversionException;
import picocli.CommandLine.UnmatchedArgumentException;

/** The command line. */
@Command(
        name = "bio-proxy",
        description = "Puts TLS in front of a cleartext server, or behind a cleartext client.",
        subcommands = {ServerCommand.class, ClientCommand.class},
        mixinStandardHelpOptions = true,
        versionProvider = Main.Version.class,
        scope = ScopeType.INHERIT,
        sortOptions = false,
        abbreviateSynopsis = true,
        usageHelpWidth = 110)
public final class Main {
    private Main() {}

    /**
     * Runs the proxy until it is told to end.
     *
     * @param args as {@code --help} lists them
     */
    public static void main(String[] args) {
        ServerNames.hideFromJdkServers();
        System.exit(commandLine().execute(args));
    }

    static CommandLine commandLine() {
        return new CommandLine(new Main())
                .registerConverter(String.class, Main::decoded)
                .registerConverter(Path.class, text -> Path.of(decoded(text)))
                .registerConverter(Address.class, Address::parse)
                .registerConverter(Endpoint.class, text -> Endpoint.parse(decoded(text)))
                .registerConverter(Ciphers.class, Ciphers::parse)
                .registerConverter(TlsVersion.class, TlsVersion::parse)
                .registerConverter(Duration.class, Durations::parse)
                .registerConverter(Framing.class, Framing::parse)
                .setExpandAtFiles(false)
                .setParameterExceptionHandler((fault, args) -> {
                    report(fault.getCommandLine(), describe(fault) + " (see --help)");
                    return CommandLine.ExitCode.USAGE;
                })
                .setExecutionExceptionHandler((fault, command, parsed) -> {
                    report(command, Log.describe(fault));
                    return CommandLine.ExitCode.SOFTWARE;
                });
    }

    /** The JVM puts U+FFFD for each byte of an argument that the locale has no character for. */
    private static String decoded(String argument) {
        if (argument.contains("\ufffd")) {
            throw new TypeConversionException(
                    "it is not text in this locale; set LC_ALL=C.UTF-8, and give it in UTF-8");
        }
        return argument;
    }

    private static String describe(ParameterException fault) {
        if (fault instanceof UnmatchedArgumentException unmatched && unmatched.isUnknownOption()) {
            // Its value is left out, since it may be a password.
            String option = unmatched.getUnmatched().get(0).split("=", 2)[0];
            return "unknown option " + option
                    + (option.contains("pass")
                            ? ": a password comes from --key-password-file or --key-password-env"
                            : "");
        }
        if (fault.getCommandLine().getParent() == null) {
            return "the first argument must be server or client";
        }
        return Log.describe(fault);
    }

    private static void report(CommandLine command, String message) {
        command.getErr().println("bio-proxy: " + Log.escape(message));
        command.getErr().flush();
    }

    static final class Version implements IVersionProvider {
        @Override
        public String[] getVersion() throws IOException {
            Properties build = new Properties();
            try (InputStream in = Main.class.getResourceAsStream("version.properties")) {
                build.load(in);
            }
            return new String[] {"bio-proxy " + build.getProperty("version")};
        }
    }
}
