package dev.biopair.netty;

import dev.biopair.TlsEndpoint;
import dev.biopair.TlsFilter;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import javax.net.ssl.SSLEngine;

/** A second implementation of {@link TlsEndpoint}. The handler can reach the TLS inside it only through that interface. */
public final class SecondTls {
    private SecondTls() {}

    public static TlsEndpoint of(SSLEngine engine, boolean showsEngine) {
        TlsFilter hidden = new TlsFilter(engine);
        return (TlsEndpoint) Proxy.newProxyInstance(
                TlsEndpoint.class.getClassLoader(), new Class<?>[] {TlsEndpoint.class}, (proxy, method, arguments) -> {
                    if (method.getName().equals("engine") && !showsEngine) {
                        return null;
                    }
                    try {
                        return method.invoke(hidden, arguments);
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                });
    }
}
