package dev.biopair.proxy.cli;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.proxy.keys.AllowedNames;
import dev.biopair.proxy.keys.TlsPolicy;
import dev.biopair.proxy.net.Address;
import dev.biopair.proxy.relay.ClientRole;
import dev.biopair.proxy.relay.Framing;
import dev.biopair.proxy.relay.Role;
import dev.biopair.proxy.report.SetupException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The mode that begins TLS. */
@Command(name = "client", description = "Accepts cleartext, and forwards it over TLS to the target.")
public final class ClientCommand extends ProxyCommand {
    @Option(
            names = {"--server-name", "--servername"},
            paramLabel = "NAME",
            description = "The name or IP address that the target's certificate must have. Default: its host.")
    @Nullable
    String serverName;

    @Option(
            names = "--verify-uri",
            paramLabel = "URI",
            description =
                    "A URI, such as a SPIFFE ID, that the target's certificate must have in place of its name. Repeatable: one match is enough.")
    List<String> uris = new ArrayList<>();

    @Override
    Role role() throws SetupException {
        if (network.framing == Framing.POSTGRES) {
            throw new SetupException("--framing postgres is for the server only");
        }
        if (!keys.keys.isEmpty() && keys.certificates.isEmpty()) {
            throw new SetupException("--key needs --cert");
        }
        return new ClientRole(network.framing, network.webSocketPath, tcpTarget(), expectedName());
    }

    @Override
    TlsPolicy policy() throws SetupException {
        for (String uri : uris) {
            if (!uri.matches("\\p{Alpha}[\\p{Alnum}+.-]*:\\p{Graph}+")) {
                throw new SetupException("--verify-uri '" + uri + "' is not a URI, such as spiffe://example.org/db");
            }
        }
        return tls.policy(expectedName(), network.framing, new AllowedNames(List.of(), List.of(), uris));
    }

    private Address tcpTarget() throws SetupException {
        if (target instanceof Address address) {
            return address;
        }
        throw new SetupException("unix:PATH is for the cleartext side, which on a client is --listen");
    }

    private String expectedName() throws SetupException {
        if (serverName != null && !Address.isHost(serverName)) {
            throw new SetupException("--server-name '" + serverName + "' is not a host name or an IP address");
        }
        return requireNonNullElse(serverName, tcpTarget().host());
    }
}
