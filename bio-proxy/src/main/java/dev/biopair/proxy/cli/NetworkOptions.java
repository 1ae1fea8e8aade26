package dev.biopair.proxy.cli;

import dev.biopair.proxy.net.KeepAlive;
import dev.biopair.proxy.relay.Framing;
import dev.biopair.proxy.report.SetupException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What surrounds the data on the two sockets. */
final class NetworkOptions {
    @Option(
            names = "--framing",
            paramLabel = "NAME",
            description = "What carries TLS: none (the default), length, websocket or, on a server, postgres.")
    Framing framing = Framing.NONE;

    @Option(
            names = {"--websocket-path", "--ws-path"},
            paramLabel = "PATH",
            description = "The path of the WebSocket. Default: /.")
    String webSocketPath = "/";

    @Option(
            names = "--accept-proxy-protocol",
            description = "Requires a PROXY header, of version 1 or 2, on each connection.")
    boolean acceptProxyProtocol;

    @Option(
            names = "--send-proxy-protocol",
            description = "Sends the target a PROXY header of version 2, with the client's address and TLS details.")
    boolean sendProxyProtocol;

    @Option(
            names = {"--allow-remote-cleartext", "--allow-remote-plaintext"},
            description = "Allows a cleartext address that is not loopback.")
    boolean allowRemoteCleartext;

    @Option(
            names = "--keepalive",
            paramLabel = "TIME",
            description = "How often TCP probes an idle connection, on both sides. Default: as the kernel is set.")
    @Nullable
    Duration keepAlive;

    @Option(names = "--no-epoll", description = "Uses the JDK's NIO transport.")
    boolean noEpoll;

    void check() throws SetupException {
        if (keepAlive != null && keepAlive.compareTo(KeepAlive.LONGEST) > 0) {
            throw new SetupException("--keepalive can be at most " + KeepAlive.LONGEST.toSeconds() + "s");
        }
        if (!webSocketPath.equals("/") && framing != Framing.WEBSOCKET) {
            throw new SetupException("--websocket-path needs --framing websocket");
        }
        if (!webSocketPath.matches("/[\\w\\-./~:@]*")) {
            throw new SetupException("--websocket-path must be a plain path, such as /tunnel");
        }
    }
}
