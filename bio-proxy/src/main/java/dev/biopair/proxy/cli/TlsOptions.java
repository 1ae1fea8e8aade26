package dev.biopair.proxy.cli;

import dev.biopair.proxy.keys.AllowedNames;
import dev.biopair.proxy.keys.Ciphers;
import dev.biopair.proxy.keys.TlsPolicy;
import dev.biopair.proxy.keys.TlsVersion;
import dev.biopair.proxy.relay.Framing;
import dev.biopair.proxy.report.SetupException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What a handshake may agree on, and which engine makes it. */
final class TlsOptions {
    private static final int MAX_PROTOCOL_LENGTH = 255;

    @Option(
            names = "--alpn",
            paramLabel = "LIST",
            description = "Application protocols, the preferred one first, as in h2,http/1.1.")
    @Nullable
    String applicationProtocols;

    @Option(names = "--min-tls", paramLabel = "VERSION", description = "1.2 (the default) or 1.3.")
    TlsVersion minimum = TlsVersion.V1_2;

    @Option(
            names = "--ciphers",
            paramLabel = "LIST",
            description = "The only cipher suites to use, by their standard names or OpenSSL's.")
    Ciphers ciphers = Ciphers.DEFAULT;

    @Option(
            names = "--allow-missing-close-notify",
            description = "Takes TLS that ends between records for a clean end, and not for a cut.")
    boolean allowMissingCloseNotify;

    @Option(names = "--no-tcnative", description = "Uses the JDK's TLS engine.")
    boolean noTcnative;

    @Option(
            names = "--tcnative",
            description = "Keeps to tcnative, which is faster, though it refuses peers with Ed25519, RSA-PSS or "
                    + "P-521 keys.")
    boolean tcnative;

    TlsPolicy policy(@Nullable String serverName, Framing framing, AllowedNames allowed) throws SetupException {
        if (tcnative && noTcnative) {
            throw new SetupException("give --tcnative or --no-tcnative, not both");
        }
        TlsPolicy.Tcnative engine = noTcnative
                ? TlsPolicy.Tcnative.NEVER
                : tcnative ? TlsPolicy.Tcnative.ALWAYS : TlsPolicy.Tcnative.IF_IT_REFUSES_NO_PEER;
        return new TlsPolicy(serverName, protocols(framing), minimum, ciphers, allowed, engine);
    }

    private List<String> protocols(Framing framing) throws SetupException {
        if (applicationProtocols == null) {
            return framing.applicationProtocols();
        }
        List<String> names = List.of(applicationProtocols.strip().split("\\s*,\\s*", -1));
        if (!names.stream().allMatch(name -> name.matches("[!-~]{1," + MAX_PROTOCOL_LENGTH + "}"))) {
            throw new SetupException("--alpn takes names in ASCII between commas, such as h2,http/1.1");
        }
        if (!names.containsAll(framing.applicationProtocols())) {
            throw new SetupException(
                    "with --framing " + framing + ", --alpn must have " + framing.applicationProtocols());
        }
        return names;
    }
}
