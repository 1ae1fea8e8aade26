package dev.biopair.netty.codec;

import java.util.HexFormat;

/**
 * The user event that a {@link WebSocketFrameCodec} fires when the peer's Close frame comes, before the channel closes.
 * The frame travels outside the inner TLS, so nothing proves who sent it. Any thread may use an instance.
 *
 * @param status from 1000 to 4999; 1005 if the frame had none
 * @param reason up to 123 bytes of the peer's text, or empty; escape it before logging it, as {@link #toString()} does
 */
public record WebSocketCloseEvent(int status, String reason) {
    @Override
    public String toString() {
        StringBuilder escaped = new StringBuilder();
        reason.chars().forEach(c -> {
            boolean plain = c >= ' ' && c <= '~' && c != '"' && c != '\\';
            escaped.append(
                    plain ? Character.toString(c) : "\\u" + HexFormat.of().toHexDigits((char) c));
        });
        return "WebSocketCloseEvent(" + status + ", \"" + escaped + "\")";
    }
}
