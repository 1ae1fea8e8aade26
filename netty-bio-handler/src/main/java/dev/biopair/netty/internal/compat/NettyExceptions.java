package dev.biopair.netty.internal.compat;

import io.netty.handler.ssl.SslHandshakeTimeoutException;
import java.io.IOException;
import java.lang.reflect.Constructor;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLHandshakeException;

/** The exceptions of Netty's by whose types one failure is told from another. */
public final class NettyExceptions {
    private NettyExceptions() {}

    /** Whether a socket raised it, as for a reset. What a handler raises, such as a proxy's refusal, has a class of its own. */
    public static boolean isFromSocket(Throwable cause) {
        return cause.getClass() == IOException.class
                || cause.getClass() == SocketException.class
                || cause instanceof ClosedChannelException
                || cause.getClass().getSimpleName().equals("NativeIoException");
    }

    /** By reflection, since the constructor is not public on Netty 4.1.100. */
    public static SSLHandshakeException handshakeTimeout(long millis) {
        String message = "handshake timed out after " + millis + "ms";
        try {
            Constructor<SslHandshakeTimeoutException> constructor =
                    SslHandshakeTimeoutException.class.getDeclaredConstructor(String.class);
            constructor.trySetAccessible();
            return constructor.newInstance(message);
        } catch (ReflectiveOperationException closed) {
            return new SSLHandshakeException(message);
        }
    }
}
