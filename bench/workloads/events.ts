import type { Workload } from '../support/workload';

const list = (text: string): string[] => text.split(' ');
const BROWSERS = list('Chrome Safari Firefox Edge Samsung');
const LOCALES = list('en-US en-GB de-DE fr-FR pt-BR ja-JP es-MX hi-IN');
const ZONES = list('America/New_York Europe/London Europe/Berlin America/Sao_Paulo Asia/Tokyo Asia/Kolkata');
const MEDIA = list('organic email social paid direct');
const CURRENCIES = list('USD EUR GBP JPY BRL');
const WIDTHS = [360, 390, 414, 768, 1280, 1440, 1920];

/** A product-analytics event of 45 fields, about 330 bytes. Users come in no order. */
export const events: Workload = {
  name: 'event',
  message: 'bench.Event',
  record: ({ below, pick, hex, words, next }, index) => ({
    timeMs: BigInt(1_735_689_600_000 + index * 40 + below(40)),
    eventId: hex(16),
    userId: BigInt(below(1_000_000)),
    sessionId: hex(12),
    kind: below(8),
    platform: below(4),
    tier: below(3),
    network: below(4),
    consent: below(3),
    appVersion: `7.${below(12)}.${below(3)}`,
    osVersion: `${12 + below(6)}.${below(5)}`,
    deviceModel: `model-${below(300)}`,
    browser: pick(BROWSERS),
    locale: pick(LOCALES),
    country: pick(LOCALES).slice(3),
    region: `region-${below(60)}`,
    city: `city-${below(1500)}`,
    timeZone: pick(ZONES),
    page: `/shop/section-${below(40)}/page-${below(25)}`,
    referrer: below(3) ? '' : `/search/results-${below(200)}`,
    campaign: below(2) ? '' : `campaign-${below(50)}`,
    medium: pick(MEDIA),
    experiment: `exp-${below(8)}`,
    variant: below(2) ? 'control' : 'treatment',
    searchText: below(8) ? '' : words(3),
    productId: `SKU-${below(100_000)}`,
    category: `category-${below(120)}`,
    currency: pick(CURRENCIES),
    price: below(50_000) / 100,
    latitude: Math.round(next() * 1e6) / 1e4 - 40,
    longitude: Math.round(next() * 3e6) / 1e4 - 150,
    scrollDepth: below(101) / 100,
    battery: below(101) / 100,
    quantity: below(4),
    screenWidth: pick(WIDTHS),
    screenHeight: pick(WIDTHS) + 300,
    position: below(50),
    statusCode: below(50) ? 200 : 500,
    latencyMs: below(2000),
    bytesSent: BigInt(below(200_000)),
    sequence: BigInt(index),
    firstVisit: below(10) === 0,
    signedIn: below(2) === 0,
    darkMode: below(3) === 0,
    adBlocker: below(5) === 0,
  }),
};
