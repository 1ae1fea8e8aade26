package dev.biopair.proxy.cli;

import dev.biopair.proxy.keys.AllowedNames;
import dev.biopair.proxy.keys.TlsPolicy;
import dev.biopair.proxy.net.SocketFile;
import dev.biopair.proxy.relay.Role;
import dev.biopair.proxy.relay.ServerRole;
import dev.biopair.proxy.report.SetupException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The mode that ends TLS. */
@Command(name = "server", description = "Accepts TLS, and forwards cleartext to the target.")
public final class ServerCommand extends ProxyCommand {
    @ArgGroup(
            validate = false,
            order = 3,
            heading = "%nWhich clients get in (each is repeatable, and one match is enough):%n")
    Allowed allowed = new Allowed();

    static final class Allowed {
        @Option(
                names = "--allow-cn",
                paramLabel = "NAME",
                description = "Those whose certificate has this common name.")
        List<String> commonNames = new ArrayList<>();

        @Option(names = "--allow-dns", paramLabel = "NAME", description = "Those with this DNS name.")
        List<String> dnsNames = new ArrayList<>();

        @Option(names = "--allow-uri", paramLabel = "URI", description = "Those with this URI, such as a SPIFFE ID.")
        List<String> uris = new ArrayList<>();
    }

    @Override
    Role role() throws SetupException {
        if (keys.certificates.isEmpty()) {
            throw new SetupException("a server needs --cert");
        }
        if (listen instanceof SocketFile) {
            throw new SetupException("unix:PATH is for the cleartext side, which on a server is --target");
        }
        return new ServerRole(network.framing, network.webSocketPath, trust.authorities != null);
    }

    @Override
    TlsPolicy policy() throws SetupException {
        AllowedNames names = new AllowedNames(allowed.commonNames, allowed.dnsNames, allowed.uris);
        if (trust.authorities == null && !(names.equals(AllowedNames.ALL) && trust.revocations.isEmpty())) {
            throw new SetupException(
                    "--allow-cn, --allow-dns, --allow-uri and --crl need --cacert, which asks clients for a certificate");
        }
        if (Stream.of(names.commonNames(), names.dnsNames(), names.uris())
                .flatMap(List::stream)
                .anyMatch(String::isBlank)) {
            throw new SetupException("--allow-cn, --allow-dns and --allow-uri need a name that is not empty");
        }
        return tls.policy(null, network.framing, names);
    }
}
