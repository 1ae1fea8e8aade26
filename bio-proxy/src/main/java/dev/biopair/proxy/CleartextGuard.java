package dev.biopair.proxy;

import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;

/** Resolves addresses, and keeps cleartext on loopback unless told otherwise. */
record CleartextGuard(boolean allowRemote) {
    /** Blocks while a name is looked up. The caller must use these very addresses, not the name. */
    List<InetAddress> resolve(String option, Address address, boolean cleartext) throws SetupException {
        List<InetAddress> found;
        try {
            found = List.of(InetAddress.getAllByName(address.host()));
        } catch (UnknownHostException e) {
            throw new SetupException(option + " " + address + ": cannot resolve the host name", e);
        }
        if (cleartext && !allowRemote && !found.stream().allMatch(InetAddress::isLoopbackAddress)) {
            throw new SetupException(option + " " + address
                    + " is not loopback, and would carry cleartext; --allow-remote-cleartext allows that");
        }
        return found;
    }
}
