package dev.biopair.proxy;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(name = "client", description = "Accepts cleartext, and forwards it over TLS to the target.")
final class ClientCommand extends ProxyCommand {
    @Option(
            names = {"--server-name", "--servername"},
            paramLabel = "NAME",
            description = "The name or IP address that the target's certificate must have. Default: its host.")
    @Nullable
    String serverName;

    @Override
    Role role() throws SetupException {
        if (framing == Framing.POSTGRES) {
            throw new SetupException("--framing postgres is for the server only");
        }
        if (key != null && certificate == null) {
            throw new SetupException("--key needs --cert");
        }
        if (serverName != null && !Address.isHost(serverName)) {
            throw new SetupException("--server-name '" + serverName + "' is not a host name or an IP address");
        }
        return new ClientRole(framing, webSocketPath, target, Objects.requireNonNullElse(serverName, target.host()));
    }
}
