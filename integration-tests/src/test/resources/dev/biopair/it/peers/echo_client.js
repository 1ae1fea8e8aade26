// Sends payload.bin over TLS, and prints the version and the hash of all that comes back.
// With "half-close" it ends its output, with close_notify and a FIN, right after the payload.
const { createHash } = require('node:crypto');
const { readFileSync } = require('node:fs');
const tls = require('node:tls');

const [port, mode] = process.argv.slice(2);
const answer = createHash('sha256');
const options = { host: '127.0.0.1', port: Number(port), servername: 'localhost', ca: readFileSync('ca.pem') };
const socket = tls.connect(options, () => {
  const version = socket.getProtocol();
  socket.on('data', (chunk) => answer.update(chunk));
  socket.on('end', () => console.log(version, answer.digest('hex')));
  socket.write(readFileSync('payload.bin'));
  if (mode === 'half-close') {
    socket.end();
  }
});
