package dev.biopair.proxy.net;

import dev.biopair.proxy.report.SetupException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.UnknownHostException;
import java.util.List;

/** Resolves addresses, and keeps cleartext on this machine unless told otherwise. */
public record CleartextGuard(boolean allowRemote) {
    /** Blocks while a name is looked up. The caller must use these very addresses, not the name. */
    public List<SocketAddress> resolve(String option, Endpoint endpoint, boolean cleartext) throws SetupException {
        List<SocketAddress> found;
        try {
            found = endpoint.resolve();
        } catch (UnknownHostException e) {
            throw new SetupException(option + " " + endpoint + ": cannot resolve the host name", e);
        }
        if (cleartext && !allowRemote && found.stream().anyMatch(CleartextGuard::isRemote)) {
            throw new SetupException(option + " " + endpoint
                    + " is not loopback, and would carry cleartext; --allow-remote-cleartext allows that");
        }
        return found;
    }

    private static boolean isRemote(SocketAddress address) {
        return address instanceof InetSocketAddress inet && !inet.getAddress().isLoopbackAddress();
    }
}
