package dev.biopair.netty;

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
final class ResumptionCheck implements SessionCheck {
    static final String ADD_OPENS = "--add-opens io.netty.handler/io.netty.handler.ssl="
            + Objects.requireNonNullElse(ResumptionCheck.class.getModule().getName(), "ALL-UNNAMED");

    private record Access(Field controller, Method validate) {}

    private static final @Nullable Access ACCESS = findAccess();

    private final Method validate;
    private final Object controller;

    private ResumptionCheck(Method validate, Object controller) {
        this.validate = validate;
        this.controller = controller;
    }

    /** Returns null if the stock handler would check nothing either. */
    static @Nullable SessionCheck of(SslHandler stock) {
        Access access = requireAccess();
        try {
            Object controller = access.controller().get(stock);
            return controller == null ? null : new ResumptionCheck(access.validate(), controller);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException("the field was made accessible", e);
        }
    }

    /** Refuses to go on where a check could be lost without a word. */
    static void requireAvailable() {
        requireAccess();
    }

    @Override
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

    private static Access requireAccess() {
        if (ACCESS == null) {
            throw new IllegalStateException("cannot tell whether this SslContext has a "
                    + "ResumableX509ExtendedTrustManager, which must be called on resumed sessions. On the module path, "
                    + "run with " + ADD_OPENS + ". Or, if it has none or a sessionCheck does its work, "
                    + "set callResumableTrustManager(false)");
        }
        return ACCESS;
    }

    private static @Nullable Access findAccess() {
        try {
            Field controller = SslHandler.class.getDeclaredField("resumptionController");
            Method validate = controller.getType().getDeclaredMethod("validateResumeIfNeeded", SSLEngine.class);
            return controller.trySetAccessible() && validate.trySetAccessible()
                    ? new Access(controller, validate)
                    : null;
        } catch (NoSuchFieldException | NoSuchMethodException e) {
            return null;
        }
    }
}
