// A CONNECT proxy that is itself the origin. It answers with the hash of what it read, but only after the client's end.
// It prints its port, then the reset code of each stream.
const crypto = require('crypto'), fs = require('fs'), http2 = require('http2'), tls = require('tls');
const [cert, key] = process.argv.slice(2).map(file => fs.readFileSync(file));

const origin = tls.createServer({cert, key}, secure => {
  secure.allowHalfOpen = true;
  const hash = crypto.createHash('sha256');
  secure.on('error', () => {}).on('data', data => hash.update(data));
  secure.on('end', () => {
    const digest = hash.digest('hex');
    console.log('read', digest);
    secure.end(digest);
  });
});

const proxy = http2.createServer().on('stream', (stream, headers) => {
  stream.on('error', () => {}).on('close', () => console.log('reset code', stream.rstCode));
  if (headers[':method'] !== 'CONNECT' || headers[':authority'] !== 'localhost:443') {
    stream.respond({':status': 403}, {endStream: true});
    return;
  }
  stream.respond({':status': 200});
  origin.emit('connection', stream);
});
proxy.listen(0, '127.0.0.1', () => console.log(proxy.address().port));
