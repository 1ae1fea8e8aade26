package dev.biopair.proxy.report;

import java.util.Locale;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Sends what Netty and the JDK log through our log. Their own handler blocks, and opens files when it first writes. */
public final class JdkLogging extends Handler {
    private final Log log;

    private JdkLogging(Log log) {
        this.log = log;
    }

    public static void redirectTo(Log log) {
        Logger root = Logger.getLogger("");
        for (Handler stock : root.getHandlers()) {
            root.removeHandler(stock);
        }
        root.addHandler(new JdkLogging(log));
    }

    @Override
    public void publish(LogRecord record) {
        Throwable fault = record.getThrown();
        log.line(record.getLevel().getName().toLowerCase(Locale.ROOT) + " from " + record.getLoggerName() + ": "
                + record.getMessage() + (fault == null ? "" : ": " + Log.describe(fault)));
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
}
