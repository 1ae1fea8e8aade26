package dev.biopair.testkit;

import java.nio.ByteBuffer;
import java.security.KeyManagementException;
import java.security.NoSuchAlgorithmException;
import java.security.Provider;
import java.security.SecureRandom;
import java.security.Security;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLContextSpi;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLServerSocketFactory;
import javax.net.ssl.SSLSessionContext;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManager;

/**
 * Makes engines of a class that the product does not know. Each wraps one of the JDK's, and answers the peer's close_notify
 * by closing its own output, as a wrapper of a native engine does.
 */
final class WrappingProvider extends Provider {
    private static final long serialVersionUID = 1L;

    WrappingProvider() {
        super("Wrapping", "1", "wraps the JDK's engines");
        putService(new Service(this, "SSLContext", "TLS", Contexts.class.getName(), null, null) {
            @Override
            public Object newInstance(Object parameter) throws NoSuchAlgorithmException {
                return new Contexts(SSLContext.getInstance("TLS", Security.getProvider("SunJSSE")));
            }
        });
    }

    private static final class AnsweringEngine extends DelegatingEngine {
        AnsweringEngine(SSLEngine real) {
            super(real);
        }

        @Override
        public SSLEngineResult unwrap(ByteBuffer source, ByteBuffer[] targets, int offset, int length)
                throws SSLException {
            SSLEngineResult result = real.unwrap(source, targets, offset, length);
            if (!real.isInboundDone()) {
                return result;
            }
            real.closeOutbound();
            return new SSLEngineResult(
                    result.getStatus(), real.getHandshakeStatus(), result.bytesConsumed(), result.bytesProduced());
        }
    }

    private static final class Contexts extends SSLContextSpi {
        private final SSLContext real;

        Contexts(SSLContext real) {
            this.real = real;
        }

        @Override
        protected void engineInit(KeyManager[] keys, TrustManager[] trust, SecureRandom random)
                throws KeyManagementException {
            real.init(keys, trust, random);
        }

        @Override
        protected SSLEngine engineCreateSSLEngine() {
            return new AnsweringEngine(real.createSSLEngine());
        }

        @Override
        protected SSLEngine engineCreateSSLEngine(String host, int port) {
            return new AnsweringEngine(real.createSSLEngine(host, port));
        }

        @Override
        protected SSLSocketFactory engineGetSocketFactory() {
            return real.getSocketFactory();
        }

        @Override
        protected SSLServerSocketFactory engineGetServerSocketFactory() {
            return real.getServerSocketFactory();
        }

        @Override
        protected SSLSessionContext engineGetServerSessionContext() {
            return real.getServerSessionContext();
        }

        @Override
        protected SSLSessionContext engineGetClientSessionContext() {
            return real.getClientSessionContext();
        }
    }
}
