package dev.biopair.netty.internal.stock;

import io.netty.handler.ssl.SslHandshakeTimeoutException;
import java.lang.reflect.Constructor;
import javax.net.ssl.SSLHandshakeException;

/** Makes the exceptions by whose types users of {@code SslHandler} tell one failure from another. */
public final class StockExceptions {
    private StockExceptions() {}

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
