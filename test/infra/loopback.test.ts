import { loopbackEndpoint } from '../e2e/harness/environment';

test('the end-to-end suite takes an emulator on loopback', () => {
  expect(loopbackEndpoint('http://localhost:4566/')).toBe('http://127.0.0.1:4566');
  expect(loopbackEndpoint('http://[::1]:4566')).toBe('http://[::1]:4566');
});

test.each(['https://emulator.invalid', 'http://127.0.0.1.invalid', 'localhost:4566', ''])(
  'and refuses "%s"',
  (text) => {
    expect(() => loopbackEndpoint(text)).toThrow('must be on loopback');
  },
);
