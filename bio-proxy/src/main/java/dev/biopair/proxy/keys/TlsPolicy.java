package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.SetupException;
import io.netty.util.NetUtil;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import javax.net.ssl.SNIHostName;
import org.jspecify.annotations.Nullable;

/**
 * What the options say of TLS. It stays the same when the files are reloaded.
 *
 * @param serverName the name that a client sends and expects of its target, and null on a server
 * @param allowed on a client, names that take the place of that expectation
 */
public record TlsPolicy(
        @Nullable String serverName,
        List<String> applicationProtocols,
        TlsVersion minimum,
        Ciphers ciphers,
        AllowedNames allowed,
        Tcnative tcnative) {
    /** When to use tcnative, where it loads and can use our keys and ciphers. */
    public enum Tcnative {
        NEVER,
        /** Not for a server that asks for client certificates, since BoringSSL refuses some kinds of key. */
        IF_IT_REFUSES_NO_PEER,
        ALWAYS
    }

    boolean isServer() {
        return serverName == null;
    }

    List<String> protocols() throws SetupException {
        List<String> protocols = Stream.of(TlsVersion.V1_3, TlsVersion.V1_2)
                .filter(version -> version.compareTo(minimum) >= 0 && ciphers.allow(version))
                .map(TlsVersion::toString)
                .toList();
        if (protocols.isEmpty()) {
            throw new SetupException("--ciphers names no suite of " + minimum + ", which --min-tls asks for");
        }
        return protocols;
    }

    /** Other programs have a list of suites for each version, so a list that was copied turns one off by surprise. */
    public List<String> warnings() {
        return Stream.of(TlsVersion.values())
                .filter(version -> version.compareTo(minimum) >= 0 && !ciphers.allow(version))
                .map(version -> "--ciphers names no suite of " + version + ", so " + version + " is off")
                .toList();
    }

    /** Why the JDK's engine must serve where tcnative could have been expected, or null. */
    @Nullable
    String objectionToTcnative(TlsFiles.Content content) {
        if (content.credentials().stream()
                .anyMatch(ours -> !Set.of("RSA", "EC").contains(ours.key().getAlgorithm())
                        || !Set.of("RSA", "EC")
                                .contains(ours.leaf().getPublicKey().getAlgorithm()))) {
            return "tcnative cannot use Ed25519 or RSA-PSS keys";
        }
        if (!ciphers.suitTcnative()) {
            return "tcnative cannot keep to these --ciphers";
        }
        if (serverName != null
                && !NetUtil.isValidIpV6Address(serverName)
                && !(ServerNames.of(serverName) instanceof SNIHostName)) {
            return "tcnative cannot send the name " + serverName;
        }
        if (isServer() && content.trust() != null && tcnative != Tcnative.ALWAYS) {
            return "tcnative refuses clients with Ed25519, RSA-PSS or P-521 keys; if you have none, --tcnative is faster";
        }
        return null;
    }
}
