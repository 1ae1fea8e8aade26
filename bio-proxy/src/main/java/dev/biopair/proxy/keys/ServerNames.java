package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNullElse;

import io.netty.util.NetUtil;
import java.util.Collection;
import java.util.List;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SNIMatcher;
import javax.net.ssl.SNIServerName;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSession;
import javax.net.ssl.StandardConstants;
import org.jspecify.annotations.Nullable;

/** SNI, for names with an underscore too. The JDK's {@link SNIHostName} refuses those. */
public final class ServerNames {
    private ServerNames() {}

    /** Leaves a client's name to {@link HelloReader}. The JDK reads this setting once, before its first engine. */
    public static void hideFromJdkServers() {
        System.getProperties()
                .merge("jdk.tls.server.disableExtensions", "server_name", (theirs, ours) -> theirs + "," + ours);
    }

    /** The host name that the client sent, if any. The session is the engine's, or that of its handshake. */
    public static @Nullable String requested(SSLEngine engine, @Nullable SSLSession session) {
        List<SNIServerName> names =
                session instanceof ExtendedSSLSession extended ? extended.getRequestedServerNames() : List.of();
        if (!names.isEmpty()) {
            return new String(names.get(0).getEncoded(), US_ASCII);
        }
        Collection<SNIMatcher> notes =
                requireNonNullElse(engine.getSSLParameters().getSNIMatchers(), List.of());
        return notes.stream().map(note -> ((Note) note).name).findFirst().orElse(null);
    }

    /** Keeps the name in the parameters, since a key manager is given the JDK's engine without Netty's wrapper. */
    static void note(SSLEngine server, @Nullable String name) {
        SSLParameters parameters = server.getSSLParameters();
        parameters.setSNIMatchers(name == null ? List.of() : List.of(new Note(name)));
        server.setSSLParameters(parameters);
    }

    /** Has a client send the host, unless it is an address. By themselves the engines leave out a name with no dot. */
    public static void indicate(SSLEngine client, String host) {
        if (NetUtil.createByteArrayFromIpAddressString(host) == null) {
            SSLParameters parameters = client.getSSLParameters();
            parameters.setServerNames(List.of(of(host)));
            client.setSSLParameters(parameters);
        }
    }

    static SNIServerName of(String host) {
        String name = Certificates.normalHost(host);
        try {
            return new SNIHostName(name);
        } catch (IllegalArgumentException notLettersDigitsAndHyphens) {
            return new SNIServerName(StandardConstants.SNI_HOST_NAME, name.getBytes(US_ASCII)) {};
        }
    }

    private static final class Note extends SNIMatcher {
        private final String name;

        Note(String name) {
            super(StandardConstants.SNI_HOST_NAME);
            this.name = name;
        }

        @Override
        public boolean matches(SNIServerName any) {
            return true;
        }
    }
}
