package dev.biopair.netty.internal.compat;

import static java.util.Objects.requireNonNull;

import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import io.netty.handler.ssl.SslHandler;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Objects;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * Calls a context's {@link ResumableX509ExtendedTrustManager} on resumed sessions. Netty does that only from its own
 * handler, through a package-private controller, so the controller is taken from the stock handler that made our
 * engine.
 */
public final class ResumptionCheck {
    static final String ADD_OPENS = "--add-opens io.netty.handler/io.netty.handler.ssl="
            + Objects.requireNonNullElse(ResumptionCheck.class.getModule().getName(), "ALL-UNNAMED");

    private static final @Nullable Field CONTROLLER = Members.field(SslHandler.class, "resumptionController");
    private static final @Nullable Method VALIDATE = findValidate();

    /** Versions that lack the interface have no check to lose. */
    private static final boolean NETTY_CHECKS_RESUMPTION = hasNettyClass("ResumableX509ExtendedTrustManager");

    private final Method validate;
    private final Object controller;

    private ResumptionCheck(Method validate, Object controller) {
        this.validate = validate;
        this.controller = controller;
    }

    /** Returns null if the stock handler would check nothing either, or if there is no telling. */
    public static @Nullable ResumptionCheck of(SslHandler stock) {
        Object controller = Members.get(CONTROLLER, stock);
        return controller == null || VALIDATE == null ? null : new ResumptionCheck(VALIDATE, controller);
    }

    /** Refuses to go on where a check could be lost without a word. */
    public static void requireAvailable() {
        if (VALIDATE == null && NETTY_CHECKS_RESUMPTION) {
            throw new IllegalStateException("cannot tell whether this SslContext has a "
                    + "ResumableX509ExtendedTrustManager, which must be called on resumed sessions. On the module path, "
                    + "run with " + ADD_OPENS + ". Or, if it has none or a sessionCheck does its work, "
                    + "set callResumableTrustManager(false)");
        }
    }

    public void check(SSLEngine engine) throws SSLHandshakeException, IllegalAccessException {
        try {
            validate.invoke(controller, engine);
        } catch (InvocationTargetException e) {
            Throwable refusal = requireNonNull(e.getCause());
            SSLHandshakeException failure =
                    new SSLHandshakeException("the trust manager refused a resumed session: " + refusal.getMessage());
            failure.initCause(refusal);
            throw failure;
        }
    }

    private static boolean hasNettyClass(String name) {
        try {
            Class.forName(SslHandler.class.getPackageName() + "." + name, false, SslHandler.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException absent) {
            return false;
        }
    }

    private static @Nullable Method findValidate() {
        try {
            Method validate = CONTROLLER == null
                    ? null
                    : CONTROLLER.getType().getDeclaredMethod("validateResumeIfNeeded", SSLEngine.class);
            return validate != null && validate.trySetAccessible() ? validate : null;
        } catch (NoSuchMethodException e) {
            return null;
        }
    }
}
