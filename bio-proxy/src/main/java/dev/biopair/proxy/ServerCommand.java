package dev.biopair.proxy;

import picocli.CommandLine.Command;

@Command(name = "server", description = "Accepts TLS, and forwards cleartext to the target.")
final class ServerCommand extends ProxyCommand {
    @Override
    Role role() throws SetupException {
        if (certificate == null) {
            throw new SetupException("a server needs --cert");
        }
        return new ServerRole(framing, webSocketPath, authorities != null);
    }
}
